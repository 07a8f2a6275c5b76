; Adds up the squares of 1 to 1000 in cell 0.
        PUSH 1000
again:  DUP
        DUP
        MUL
        LOAD 0
        ADD
        STORE 0
        PUSH 1
        SUB
        DUP
        JNZ again
        LOAD 0
        HALT
