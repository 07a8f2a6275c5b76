#include <stdio.h>
int main(void) {
    double x = 1, y = 0, vx = 0, vy = 0.8;
    int crossings = 0;
    for (int step = 10000000; step; step--) {
        double pull = 0.001 / (x * x + y * y), before = y;
        vx -= x * pull, x += vx * 0.001;
        vy -= y * pull, y += vy * 0.001;
        crossings += before * y < 0;
    }
    printf("%d\n%ld\n", crossings, (long)(x * 1e6));
}
