\ A list of 2000 nodes, reversed, mapped and folded 10000 times: pointer chasing, values and deferred words.
0 value list  0 value total
defer visit ( node -- )
: >item ( node -- addr )  cell+ ;
: cons ( x -- )  here list , swap , to list ;
: reverse  0 list begin ?dup while  dup @ >r  tuck !  r>  repeat to list ;
: each  list begin ?dup while  dup visit @  repeat ;
: stir ( node -- )  >item dup @ 5 * 1+ 65535 and swap ! ;
: tally ( node -- )  >item @ total 3 * + 4294967295 and to total ;
: main
  align 2000 0 do i cons loop
  10000 0 do  reverse  ['] stir is visit each  ['] tally is visit each  loop  total . cr ;
main
