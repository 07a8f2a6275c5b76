#include <inttypes.h>
#include <math.h>
#include <stdio.h>
enum { N = 700 };
double u[N], v[N], w[N];
static double element(int64_t row, int64_t col) { return 1.0 / (((row + col) * (row + col + 1) >> 1) + row + 1); }
static void times(const double *from, double *into, int transposed) {
    for (int64_t j = 0; j < N; j++) {
        double sum = 0;
        for (int64_t i = 0; i < N; i++) sum += (transposed ? element(i, j) : element(j, i)) * from[i];
        into[j] = sum;
    }
}
static void times_both(const double *from, double *into) { times(from, w, 0), times(w, into, 1); }
static double dot(const double *a, const double *b) {
    double sum = 0;
    for (int64_t i = 0; i < N; i++) sum += a[i] * b[i];
    return sum;
}
int main(void) {
    for (int64_t i = 0; i < N; i++) u[i] = 1;
    for (int round = 0; round < 10; round++) times_both(u, v), times_both(v, u);
    printf("%" PRId64 " \n", (int64_t)(sqrt(dot(u, v) / dot(v, v)) * 1e9));
}
