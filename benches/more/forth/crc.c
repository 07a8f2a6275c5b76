#include <inttypes.h>
#include <stdio.h>
enum { SIZE = 65536 };
uint8_t text[SIZE];
uint64_t table[256];
static uint64_t entry(uint64_t x) {
    for (int i = 0; i < 8; i++) x = x & 1 ? x >> 1 ^ 0xedb88320 : x >> 1;
    return x;
}
static uint64_t crc(const uint8_t *p, size_t n) {
    uint64_t x = 0xffffffff;
    for (size_t i = 0; i < n; i++) x = table[(x ^ p[i]) & 255] ^ x >> 8;
    return x ^ 0xffffffff;
}
static uint64_t fnv(const uint8_t *p, size_t n) {
    uint64_t x = 0xcbf29ce484222325;
    for (size_t i = 0; i < n; i++) x = (x ^ p[i]) * 0x100000001b3;
    return x;
}
int main(void) {
    for (int i = 0; i < 256; i++) table[i] = entry(i);
    for (uint64_t i = 0; i < SIZE; i++) text[i] = i * i >> 7;
    uint64_t x = 0;
    for (int i = 0; i < 400; i++) text[i] = x = (x + crc(text, SIZE)) ^ fnv(text, SIZE);
    printf("%" PRIu64 " \n", x);
}
