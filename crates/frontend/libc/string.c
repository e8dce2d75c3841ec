/* <string.h> and <strings.h>, in the C locale. Where C fixes only the sign of a result, it is glibc's. */
typedef __typeof__(sizeof 0) size_t;
typedef unsigned char byte;
void *malloc(size_t);
void *memcpy(void *, const void *, size_t);
void *memset(void *, int, size_t);
size_t strlen(const char *);
int tolower(int);

size_t strnlen(const char *string, size_t most) {
  size_t length = 0;
  while (length < most && string[length]) length++;
  return length;
}

int strncmp(const char *left, const char *right, size_t most) {
  for (size_t i = 0; i < most; i++) {
    byte a = left[i], b = right[i];
    if (a != b || !a) return a - b;
  }
  return 0;
}

int strcmp(const char *left, const char *right) { return strncmp(left, right, -1); }
int strcoll(const char *left, const char *right) { return strncmp(left, right, -1); }

int strncasecmp(const char *left, const char *right, size_t most) {
  for (size_t i = 0; i < most; i++) {
    byte a = tolower((byte)left[i]), b = tolower((byte)right[i]);
    if (a != b || !a) return a - b;
  }
  return 0;
}

int strcasecmp(const char *left, const char *right) { return strncasecmp(left, right, -1); }

char *stpcpy(char *to, const char *from) {
  size_t i = 0;
  while ((to[i] = from[i])) i++;
  return to + i;
}

char *strcpy(char *to, const char *from) {
  stpcpy(to, from);
  return to;
}

char *stpncpy(char *to, const char *from, size_t size) {
  size_t i = 0;
  for (; i < size && from[i]; i++) to[i] = from[i];
  memset(to + i, 0, size - i);
  return to + i;
}

char *strncpy(char *to, const char *from, size_t size) {
  stpncpy(to, from, size);
  return to;
}

char *strncat(char *to, const char *from, size_t most) {
  char *end = to + strlen(to);
  size_t i = 0;
  for (; i < most && from[i]; i++) end[i] = from[i];
  end[i] = 0;
  return to;
}

char *strcat(char *to, const char *from) { return strncat(to, from, -1); }

char *strndup(const char *string, size_t most) {
  size_t length = strnlen(string, most);
  char *copy = malloc(length + 1);
  if (!copy) return 0;
  memcpy(copy, string, length);
  copy[length] = 0;
  return copy;
}

char *strdup(const char *string) { return strndup(string, -1); }

void *memchr(const void *memory, int wanted, size_t size) {
  byte *bytes = (byte *)memory;
  for (size_t i = 0; i < size; i++)
    if (bytes[i] == (byte)wanted) return bytes + i;
  return 0;
}

void *memrchr(const void *memory, int wanted, size_t size) {
  byte *bytes = (byte *)memory;
  while (size-- > 0)
    if (bytes[size] == (byte)wanted) return bytes + size;
  return 0;
}

void *mempcpy(void *to, const void *from, size_t size) { return (byte *)memcpy(to, from, size) + size; }
void bzero(void *memory, size_t size) { memset(memory, 0, size); }
void explicit_bzero(void *memory, size_t size) { memset(memory, 0, size); }

char *strchr(const char *string, int wanted) {
  for (size_t i = 0;; i++) {
    if (string[i] == (char)wanted) return (char *)string + i;
    if (!string[i]) return 0;
  }
}

char *strrchr(const char *string, int wanted) { return memrchr(string, wanted, strlen(string) + 1); }

char *strstr(const char *text, const char *part) {
  size_t length = strlen(part);
  for (size_t i = 0;; i++) {
    if (strncmp(text + i, part, length) == 0) return (char *)text + i;
    if (!text[i]) return 0;
  }
}

size_t strspn(const char *string, const char *set) {
  size_t i = 0;
  while (string[i] && strchr(set, string[i])) i++;
  return i;
}

size_t strcspn(const char *string, const char *set) {
  size_t i = 0;
  while (!strchr(set, string[i])) i++;
  return i;
}

char *strpbrk(const char *string, const char *set) {
  char *found = (char *)string + strcspn(string, set);
  return *found ? found : 0;
}

char *strsep(char **rest, const char *separators) {
  char *token = *rest;
  if (!token) return 0;
  char *end = strpbrk(token, separators);
  if (end) *end++ = 0;
  *rest = end;
  return token;
}

char *strtok_r(char *string, const char *separators, char **rest) {
  char *token = string ? string : *rest;
  token += strspn(token, separators);
  char *end = token + strcspn(token, separators);
  _Bool is_empty = end == token;
  if (*end) *end++ = 0;
  *rest = end;
  return is_empty ? 0 : token;
}

char *strtok(char *string, const char *separators) {
  static char *rest;
  return strtok_r(string, separators, &rest);
}
