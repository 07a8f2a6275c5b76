; CRC-32 of a buffer from a table, again and again: linear memory, bit operations and a macro.
SIZE    EQU 65536

.data
table:  .zero 256 * 4
buffer: .zero SIZE

; Adds one to the counter on top of the stack, and goes back to `top` until it reaches `limit`.
.macro until limit, top
        PUSH 1  ADD  DUP  PUSH limit  CMP  JNZ top  POP
.endm

.code
        PUSH 0
entry:  DUP  PUSH 0                                             ; i crc bit
bit:    SWAP  DUP  PUSH 1  SHR  SWAP  PUSH 1  AND  JZ even
        PUSH 0xEDB88320  XOR
even:   SWAP
        until 8, bit
        OVER  PUSH 4  MUL  PUSH table  ADD  POKE32
        until 256, entry

        PUSH -1  PUSH 0                                         ; crc round
round:  SWAP  PUSH 0                                            ; round crc i
byte:   OVER  OVER  PUSH buffer  ADD  PEEK8  XOR  PUSH 255  AND
        PUSH 2  SHL  PUSH table  ADD  PEEK32
        PICK 2  PUSH 8  SHR  XOR
        DUP  PUT 2                                              ; Each byte is replaced by part of the sum.
        OVER  PUSH buffer  ADD  POKE8
        until SIZE, byte
        SWAP
        until 800, round
