; Counts the primes below LIMIT by trial division.
;
;     lockstep run --engine jit examples/primes.asm

LIMIT     EQU 10000

; The global cells.
candidate EQU 0
count     EQU 1

        PUSH 2  STORE candidate
next:   LOAD candidate  CALL is_prime
        LOAD count  ADD  STORE count
        LOAD candidate  PUSH 1  ADD  DUP  STORE candidate
        PUSH LIMIT  CMP  JNZ next
        LOAD count                      ; The top of the stack is the result.
        HALT

; n -- flag
is_prime:
        PUSH 2                          ; n divisor
try:    OVER  OVER  DUP  MUL  CMP  JNZ prime
        OVER  OVER  MOD  JZ composite
        PUSH 1  ADD  JMP try
prime:  DROP 2  PUSH 1  RET
composite:
        DROP 2  PUSH 0  RET
