; Draws the Mandelbrot set: floats, and a macro with a label of its own.

.data
shades: .byte " .,:;-=+*#%@"
end:
ROUNDS  EQU end - shades - 1

; The global cells.
row     EQU 0
column  EQU 1
x       EQU 2
y       EQU 3

; Calls `body` with `counter` at each value from `first` through `last`.
.macro for counter, first, last, body
        PUSH first  STORE counter
again:  CALL body
        LOAD counter  PUSH 1  ADD  DUP  STORE counter
        PUSH last  LE  JNZ again
.endm

.macro square cell
        LOAD cell  DUP  FMUL
.endm

.code
        for row, -10, 10, draw_row
        HALT

draw_row:
        for column, -44, 16, draw_point
        PUSH '\n'  EMIT
        RET

draw_point:
        PUSH 0  STORE x                 ; The bits of 0.0 are zero.
        PUSH 0  STORE y
        PUSH 0                          ; The rounds survived.
round:  square x  square y  FSUB  LOAD column  ITOF  CONSTANT 0.05  FMUL  FADD
        LOAD x  LOAD y  FMUL  DUP  FADD  LOAD row  ITOF  CONSTANT 0.125  FMUL  FADD
        STORE y  STORE x
        square x  square y  FADD  CONSTANT 4.0  FGT  JNZ shade
        PUSH 1  ADD  DUP  PUSH ROUNDS  CMP  JNZ round
shade:  PUSH shades  ADD  PEEK8  EMIT
        RET
