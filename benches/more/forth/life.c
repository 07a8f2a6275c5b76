#include <inttypes.h>
#include <stdio.h>
enum { SIDE = 128, AREA = SIDE * SIDE };
uint8_t grids[2 * AREA], *now = grids, *next = grids + AREA;
static int64_t at(int64_t x, int64_t y) { return (y & (SIDE - 1)) * SIDE + (x & (SIDE - 1)); }
static int64_t alive(int64_t x, int64_t y) { return now[at(x, y)]; }
static int64_t across(int64_t x, int64_t y) { return alive(x - 1, y) + alive(x, y) + alive(x + 1, y); }
static int64_t fate(int64_t x, int64_t y) {
    int64_t block = across(x, y - 1) + across(x, y) + across(x, y + 1);
    return (alive(x, y) & (block == 4)) | (block == 3);
}
static void generation(void) {
    for (int64_t y = 0; y < SIDE; y++)
        for (int64_t x = 0; x < SIDE; x++) next[at(x, y)] = fate(x, y);
    uint8_t *old = now;
    now = next;
    next = old;
}
int main(void) {
    int64_t seed = 1, population = 0;
    for (int i = 0; i < AREA; i++) {
        seed = (seed * 1103515245 + 12345) & 2147483647;
        now[i] = seed >> 16 & 1;
    }
    for (int i = 0; i < 900; i++) generation();
    for (int i = 0; i < AREA; i++) population += now[i];
    printf("%" PRId64 " \n", population);
}
