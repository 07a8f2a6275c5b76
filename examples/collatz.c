// Finds the start below a limit whose Collatz sequence is the longest.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

static unsigned steps(uint64_t n) {
    unsigned count = 0;
    for (; n != 1; count++) n = n % 2 ? 3 * n + 1 : n / 2;
    return count;
}

int main(int argc, char **argv) {
    unsigned limit = argc > 1 ? strtoul(argv[1], NULL, 10) : 10000;
    unsigned best = 1, most = 0;
    for (unsigned start = 1; start < limit; start++) {
        unsigned count = steps(start);
        if (count > most) best = start, most = count;
    }
    printf("%u takes %u steps\n", best, most);
    return 0;
}
