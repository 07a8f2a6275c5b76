; The towers of Hanoi: recursion, locals on the side stack, and text in memory.

.data
line:   .byte "? to ?\n"
end:

; The depths of the locals.
disks   EQU 0
from    EQU 1
to      EQU 2
spare   EQU 3

.macro move_the_rest a, b, c
        GETLOCAL disks  PUSH 1  SUB
        GETLOCAL a  GETLOCAL b  GETLOCAL c  CALL move
.endm

.code
        PUSH 3  PUSH 'A'  PUSH 'C'  PUSH 'B'  CALL move
        HALT

; disks from to spare --
move:   TOSIDE  TOSIDE  TOSIDE  TOSIDE
        GETLOCAL disks  JZ done
        move_the_rest from, spare, to
        GETLOCAL from  PUSH line  POKE8
        GETLOCAL to  PUSH line + 5  POKE8
        PUSH line  PUSH end - line  TYPE
        move_the_rest spare, to, from
done:   LEAVE 4
        RET
