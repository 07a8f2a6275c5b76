\ A register machine that sums Collatz path lengths: a dispatch loop on `case`.
0 constant #halt  1 constant #set  2 constant #move  3 constant #add  4 constant #triple
5 constant #halve  6 constant #odd  7 constant #differ  8 constant #jump
create registers 8 cells allot
: register ( n -- addr )  cells registers + ;
: op, ( opcode a b c -- )  2swap swap c, c, swap c, c, ;
create script
  #set 0 1 0 op,      \ 0: r0 is one, r1 the start, r2 the value, r3 the steps, r4 the limit
  #add 1 0 0 op,      \ 1
  #move 2 1 0 op,     \ 2
  #odd 2 0 6 op,      \ 3
  #halve 2 0 0 op,    \ 4
  #jump 0 0 7 op,     \ 5
  #triple 2 0 0 op,   \ 6
  #add 3 0 0 op,      \ 7
  #differ 2 0 3 op,   \ 8
  #differ 1 4 1 op,   \ 9
  #halt 0 0 0 op,
: a ( ip -- addr )  1+ c@ register ;
: b ( ip -- x )  2 + c@ register @ ;
: target ( ip -- ip' )  3 + c@ 4 * script + ;
: ?branch ( ip flag -- ip' )  if target else 4 + then ;
: interpret ( -- )
  script begin
    dup c@ case
      #halt of drop exit endof
      #set of dup 2 + c@ over a ! 4 + endof
      #move of dup b over a ! 4 + endof
      #add of dup b over a +! 4 + endof
      #triple of dup a dup @ 3 * 1+ swap ! 4 + endof
      #halve of dup a dup @ 2/ swap ! 4 + endof
      #odd of dup a @ 1 and ?branch endof
      #differ of dup a @ over b <> ?branch endof
      #jump of target endof
    endcase
  again ;
: main  registers 8 cells erase  100000 4 register !  interpret  3 register ? cr ;
main
