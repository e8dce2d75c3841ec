#include <stdlib.h>

void reach_error(void);
int __VERIFIER_nondet_int(void);

#define any() __VERIFIER_nondet_int()
#define check(condition) ((condition) ? (void)0 : reach_error())
#define NEW(p) ((p) = malloc(sizeof *(p)))
