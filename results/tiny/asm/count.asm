; Counts cell 0 up to 20000.
again:
        LOAD 0
        PUSH 1
        ADD
        DUP
        STORE 0
        PUSH 20000
        CMP
        JNZ again
        LOAD 0
        HALT
