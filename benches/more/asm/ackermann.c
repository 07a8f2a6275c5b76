#include <stdio.h>
static int ack(int m, int n) {
    if (!m) return n + 1;
    if (!n) return ack(m - 1, 1);
    return ack(m - 1, ack(m, n - 1));
}
int main(void) {
    volatile int m = 3;
    int sum = 0;
    for (int round = 15000; round; round--) sum += ack(m, round % 2 + 3);
    printf("%d\n", sum);
}
