#include <inttypes.h>
#include <stdio.h>
uint32_t table[256];
uint8_t buffer[65536];
int main(void) {
    for (int i = 0; i < 256; i++) {
        uint32_t crc = i;
        for (int bit = 0; bit < 8; bit++) crc = crc & 1 ? crc >> 1 ^ 0xEDB88320 : crc >> 1;
        table[i] = crc;
    }
    uint32_t crc = -1;
    for (int round = 0; round < 800; round++)
        for (int i = 0; i < 65536; i++) {
            crc = table[(crc ^ buffer[i]) & 255] ^ crc >> 8;
            buffer[i] = crc;
        }
    printf("%" PRId32 "\n", (int32_t)crc);
}
