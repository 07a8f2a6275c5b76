; Ackermann's function, many times, in the lab's 16 instructions and within its limits:
; deep recursion, with m waiting on the stack. Cells: 0 rounds left, 1 sum, 2 n.
        PUSH 15000  STORE 0
round:  PUSH 3
        LOAD 0  DUP  PUSH 2  DIV  PUSH 2  MUL  SUB  PUSH 3  ADD     ; n is 3 or 4
        CALL ack
        LOAD 1  ADD  STORE 1
        LOAD 0  PUSH 1  SUB  DUP  STORE 0  JNZ round
        LOAD 1
        HALT

; m n -- result
ack:    STORE 2
        DUP  JZ m_zero
        LOAD 2  JZ n_zero
        DUP  LOAD 2  PUSH 1  SUB  CALL ack
        STORE 2  PUSH 1  SUB  LOAD 2  CALL ack
        RET
n_zero: PUSH 1  SUB  PUSH 1  CALL ack
        RET
m_zero: POP  LOAD 2  PUSH 1  ADD
        RET
