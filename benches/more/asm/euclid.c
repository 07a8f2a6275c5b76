#include <stdio.h>
static int gcd(int a, int b) {
    while (b) {
        int rest = a % b;
        a = b, b = rest;
    }
    return a;
}
int main(void) {
    int sum = 0;
    for (int i = 2200; i; i--)
        for (int j = 2200; j; j--) sum += gcd(i, j);
    printf("%d\n", sum);
}
