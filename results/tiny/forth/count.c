#include <stdio.h>
int main(void) { int i = 0; while (i < 20000) i++; printf("%d\n", i); }
