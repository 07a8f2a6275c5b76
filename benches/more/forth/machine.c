#include <inttypes.h>
#include <stdio.h>
enum { HALT, SET, MOVE, ADD, TRIPLE, HALVE, ODD, DIFFER, JUMP };
typedef struct { uint8_t opcode, a, b, target; } op;
int64_t registers[8];
op script[] = {
    {SET, 0, 1, 0},    {ADD, 1, 0, 0}, {MOVE, 2, 1, 0},   {ODD, 2, 0, 6},    {HALVE, 2, 0, 0}, {JUMP, 0, 0, 7},
    {TRIPLE, 2, 0, 0}, {ADD, 3, 0, 0}, {DIFFER, 2, 0, 3}, {DIFFER, 1, 4, 1}, {HALT, 0, 0, 0},
};
static void interpret(void) {
    for (op *ip = script;;) {
        switch (ip->opcode) {
        case HALT: return;
        case SET: registers[ip->a] = ip->b; ip++; break;
        case MOVE: registers[ip->a] = registers[ip->b]; ip++; break;
        case ADD: registers[ip->a] += registers[ip->b]; ip++; break;
        case TRIPLE: registers[ip->a] = registers[ip->a] * 3 + 1; ip++; break;
        case HALVE: registers[ip->a] >>= 1; ip++; break;
        case ODD: ip = registers[ip->a] & 1 ? script + ip->target : ip + 1; break;
        case DIFFER: ip = registers[ip->a] != registers[ip->b] ? script + ip->target : ip + 1; break;
        case JUMP: ip = script + ip->target; break;
        }
    }
}
int main(void) { registers[4] = 100000; interpret(); printf("%" PRId64 " \n", registers[3]); }
