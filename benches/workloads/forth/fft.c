#include <inttypes.h>
#include <math.h>
#include <stdio.h>
enum { N = 4096 };
typedef struct { double re, im; } Complex;
Complex points[N], roots[N / 2];
static void shuffle(void) {
    for (int64_t i = 0, r = 0; i < N; i++) {
        if (r > i) {
            Complex z = points[r];
            points[r] = points[i], points[i] = z;
        }
        int64_t bit = N / 2;
        for (; r & bit; bit >>= 1) r ^= bit;
        r |= bit;
    }
}
static void pass(int64_t half) {
    int64_t stride = N / (2 * half);
    for (int64_t j = 0; j < N; j += 2 * half)
        for (int64_t i = 0; i < half; i++) {
            Complex *a = points + j + i, *b = a + half, root = roots[i * stride];
            double re = b->re * root.re - b->im * root.im, im = b->re * root.im + b->im * root.re;
            *b = (Complex){a->re - re, a->im - im};
            *a = (Complex){a->re + re, a->im + im};
        }
}
int main(void) {
    double total = 0;
    for (int64_t i = 0; i < N / 2; i++) {
        double angle = -2 * 3.141592653589793 * i / N;
        roots[i] = (Complex){cos(angle), sin(angle)};
    }
    for (int64_t round = 0; round < 200; round++) {
        for (int64_t i = 0; i < N; i++) points[i] = (Complex){(round + i * i) & 15, i & 7};
        shuffle();
        for (int64_t half = 1; half < N; half *= 2) pass(half);
        double spread = 0;
        for (int64_t i = 0; i < N; i++) spread += fabs(points[i].im) + fabs(points[i].re);
        total += spread;
    }
    printf("%" PRId64 " \n", (int64_t)total);
}
