\ Quicksort of 50000 pseudo-random cells, 30 times: recursion on addresses, with the pivot on the return stack.
50000 constant size
create items size cells allot
1 value seed
: random ( -- n )  seed 1103515245 * 12345 + 2147483647 and dup to seed ;
: exchange ( a b -- )  dup @ >r  over @ swap !  r> swap ! ;
: middle ( l r -- addr )  over - 4 rshift cells + ;
: partition ( l r -- l r' l' r )
  2dup middle @ >r  2dup begin
    swap begin dup @ r@ < while cell+ repeat
    swap begin r@ over @ < while 1 cells - repeat
    2dup > 0= if  2dup exchange  swap cell+ swap 1 cells -  then
  2dup > until  r> drop  swap rot ;
: quicksort ( l r -- )  2dup < if partition recurse recurse else 2drop then ;
: shuffle  items size cells + items do random i ! 1 cells +loop ;
: checksum ( x -- x' )  items size cells + items do 31 * i @ + 1 cells +loop ;
: main  0 30 0 do  shuffle  items dup size 1- cells + quicksort  checksum  loop u. cr ;
main
