#include <inttypes.h>
#include <stdio.h>
enum { ONE = 1000000 };
/* Rounds down, as Forth does. These products fit 64 bits, which Forth has to check. */
static int64_t scale(int64_t a, int64_t b, int64_t c) { return a * b / c - (a * b % c < 0); }
static int64_t escapes(int64_t cx, int64_t cy) {
    int64_t x = 0, y = 0;
    for (int i = 0; i < 250; i++) {
        int64_t xx = scale(x, x, ONE), yy = scale(y, y, ONE);
        if (xx + yy > 4 * ONE) return i;
        y = 2 * scale(x, y, ONE) + cy;
        x = xx - yy + cx;
    }
    return 250;
}
int main(void) {
    int64_t total = 0;
    for (int row = 0; row < 400; row++)
        for (int column = 0; column < 600; column++)
            total += escapes(scale(column, 3 * ONE, 600) - 2 * ONE, scale(row, 2 * ONE, 400) - ONE);
    printf("%" PRId64 " \n", total);
}
