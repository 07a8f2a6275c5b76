; Reads two numbers, and prints their greatest common divisor.
;
;     echo 1071 462 | lockstep run examples/gcd.asm

        INPUT  INPUT                    ; a b
again:  DUP  JZ done
        SWAP  OVER  MOD                 ; b a%b
        JMP again
done:   POP  PRINT
