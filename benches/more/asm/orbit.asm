; An orbit under plane gravity in small steps, and how often it crosses an axis: floats in locals on the side stack.
x       EQU 0
y       EQU 1
vx      EQU 2
vy      EQU 3
pull    EQU 4
STEP    EQU 0.001

.macro advance position, velocity
        GETLOCAL velocity  GETLOCAL position  GETLOCAL pull  FMUL  FSUB  SETLOCAL velocity
        GETLOCAL position  GETLOCAL velocity  CONSTANT STEP  FMUL  FADD  SETLOCAL position
.endm

        ENTER 5
        CONSTANT 1.0  SETLOCAL x
        CONSTANT 0.8  SETLOCAL vy
        PUSH 0  PUSH 10000000                                    ; crossings steps
again:  CONSTANT STEP
        GETLOCAL x  DUP  FMUL  GETLOCAL y  DUP  FMUL  FADD
        FDIV  SETLOCAL pull
        GETLOCAL y
        advance x, vx
        advance y, vy
        GETLOCAL y  FMUL  CONSTANT 0.0  FLT  JZ same_side
        SWAP  PUSH 1  ADD  SWAP
same_side:
        PUSH 1  SUB  DUP  JNZ again
        POP  PRINT
        GETLOCAL x  CONSTANT 1e6  FMUL  FTOI
