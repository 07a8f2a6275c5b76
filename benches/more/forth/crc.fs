\ CRC-32 and FNV-1a of 64 KiB, 400 times: loops over addresses, table lookups and shifts.
65536 constant size
create text size allot
create table 256 cells allot
: entry ( byte -- x )  8 0 do  dup 1 and if 1 rshift $edb88320 xor else 1 rshift then  loop ;
: range ( addr u -- end addr )  over + swap ;
: crc ( addr u -- x )
  $ffffffff -rot range ?do  dup i c@ xor 255 and cells table + @  swap 8 rshift xor  loop  $ffffffff xor ;
: fnv ( addr u -- x )  $cbf29ce484222325 -rot range ?do  i c@ xor $100000001b3 *  loop ;
: init  256 0 do i entry table i cells + ! loop  size 0 do i i * 7 rshift text i + c! loop ;
: main  init  0 400 0 do  text size crc +  text size fnv xor  dup text i + c!  loop u. cr ;
main
