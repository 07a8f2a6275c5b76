#include <inttypes.h>
#include <math.h>
#include <stdio.h>
enum { COUNT = 5 };
const double dt = 0.01;
struct body { double x, y, z, vx, vy, vz, mass; } bodies[COUNT];
static double squares(double a, double b, double c) { return a * a + b * b + c * c; }
static void push(struct body *b, double dx, double dy, double dz, double k) {
    b->vx += dx * k, b->vy += dy * k, b->vz += dz * k;
}
static void advance(void) {
    for (struct body *a = bodies; a < bodies + COUNT; a++)
        for (struct body *b = a + 1; b < bodies + COUNT; b++) {
            double dx = a->x - b->x, dy = a->y - b->y, dz = a->z - b->z;
            double square = squares(dx, dy, dz), k = dt / (square * sqrt(square));
            push(a, dx, dy, dz, -(b->mass * k));
            push(b, dx, dy, dz, a->mass * k);
        }
    for (struct body *b = bodies; b < bodies + COUNT; b++)
        b->x += b->vx * dt, b->y += b->vy * dt, b->z += b->vz * dt;
}
static void report(void) {
    double energy = 0;
    for (struct body *a = bodies; a < bodies + COUNT; a++) {
        energy += squares(a->vx, a->vy, a->vz) * a->mass * 0.5;
        for (struct body *b = a + 1; b < bodies + COUNT; b++)
            energy -= a->mass * b->mass / sqrt(squares(a->x - b->x, a->y - b->y, a->z - b->z));
    }
    printf("%" PRId64 " ", (int64_t)(energy * 1e9));
}
int main(void) {
    bodies[0].mass = 40;
    for (int n = 1; n < COUNT; n++)
        bodies[n] = (struct body){.x = n, .z = n * 0.1, .vy = sqrt(40.0 / n), .mass = 0.01 / n};
    report();
    for (int step = 0; step < 300000; step++) advance();
    report();
    printf("\n");
}
