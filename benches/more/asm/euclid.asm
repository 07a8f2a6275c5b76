; Sums gcd(i, j) over a square, in the lab's 16 instructions: a function that takes its arguments through cells.
; Cells: 0 i, 1 j, 2 sum, 3 a, 4 b.
        PUSH 2200  STORE 0
row:    PUSH 2200  STORE 1
pair:   LOAD 0  LOAD 1  CALL gcd
        LOAD 2  ADD  STORE 2
        LOAD 1  PUSH 1  SUB  DUP  STORE 1  JNZ pair
        LOAD 0  PUSH 1  SUB  DUP  STORE 0  JNZ row
        LOAD 2
        HALT

gcd:    STORE 4  STORE 3
test:   LOAD 4  JZ found
        LOAD 3  LOAD 3  LOAD 4  DIV  LOAD 4  MUL  SUB
        LOAD 4  STORE 3  STORE 4
        JMP test
found:  LOAD 3
        RET
