/* gcc's builtins that count and swap bits, and the byte order of <arpa/inet.h>. None has a loop. */
typedef unsigned long long u64;
void __chora_unmodelled(const char *);

int __builtin_popcountll(u64 x) {
  x -= x >> 1 & 0x5555555555555555;
  x = (x & 0x3333333333333333) + (x >> 2 & 0x3333333333333333);
  x = x + (x >> 4) & 0x0f0f0f0f0f0f0f0f;
  x += x >> 8;
  x += x >> 16;
  return x + (x >> 32) & 127;
}

int __builtin_clzll(u64 x) {
  if (!x) __chora_unmodelled("a count of the zeros in 0, which is undefined");
  x |= x >> 1, x |= x >> 2, x |= x >> 4, x |= x >> 8, x |= x >> 16, x |= x >> 32;
  return __builtin_popcountll(~x);
}

int __builtin_ctzll(u64 x) {
  if (!x) __chora_unmodelled("a count of the zeros in 0, which is undefined");
  return __builtin_popcountll(~x & x - 1);
}

int ffsll(long long x) { return x ? __builtin_popcountll(x ^ (u64)x - 1) : 0; }
int ffsl(long x) { return ffsll(x); }
int ffs(int x) { return ffsll(x); }
int __builtin_popcountl(unsigned long x) { return __builtin_popcountll(x); }
int __builtin_popcount(unsigned x) { return __builtin_popcountll(x); }
int __builtin_parityll(u64 x) { return __builtin_popcountll(x) & 1; }
int __builtin_parityl(unsigned long x) { return __builtin_parityll(x); }
int __builtin_parity(unsigned x) { return __builtin_parityll(x); }
int __builtin_clzl(unsigned long x) { return __builtin_clzll((u64)x << 64 - 8 * sizeof x); }
int __builtin_clz(unsigned x) { return __builtin_clzll((u64)x << 32); }
int __builtin_ctzl(unsigned long x) { return __builtin_ctzll(x); }
int __builtin_ctz(unsigned x) { return __builtin_ctzll(x); }

unsigned short __builtin_bswap16(unsigned short x) { return (unsigned)x << 8 | x >> 8; }
unsigned __builtin_bswap32(unsigned x) { return x << 24 | (x & 0xff00) << 8 | x >> 8 & 0xff00 | x >> 24; }
u64 __builtin_bswap64(u64 x) { return (u64)__builtin_bswap32(x) << 32 | __builtin_bswap32(x >> 32); }
unsigned short htons(unsigned short x) { return __builtin_bswap16(x); }
unsigned short ntohs(unsigned short x) { return __builtin_bswap16(x); }
unsigned htonl(unsigned x) { return __builtin_bswap32(x); }
unsigned ntohl(unsigned x) { return __builtin_bswap32(x); }
