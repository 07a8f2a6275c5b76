#include <inttypes.h>
#include <stdio.h>
enum { SIZE = 50000 };
int64_t items[SIZE], seed = 1;
static void quicksort(int64_t left, int64_t right) {
    if (left >= right) return;
    int64_t l = left, r = right, pivot = items[left + (right - left) / 2];
    do {
        while (items[l] < pivot) l++;
        while (pivot < items[r]) r--;
        if (l <= r) {
            int64_t item = items[l];
            items[l++] = items[r];
            items[r--] = item;
        }
    } while (l <= r);
    quicksort(l, right);
    quicksort(left, r);
}
int main(void) {
    uint64_t sum = 0;
    for (int round = 0; round < 30; round++) {
        for (int i = 0; i < SIZE; i++) items[i] = seed = (seed * 1103515245 + 12345) & 2147483647;
        quicksort(0, SIZE - 1);
        for (int i = 0; i < SIZE; i++) sum = sum * 31 + items[i];
    }
    printf("%" PRIu64 " \n", sum);
}
