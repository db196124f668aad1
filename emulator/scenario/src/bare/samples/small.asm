; nasm small.asm -l small.lst -o /dev/null
        [map all small.map]
PORT:   equ     0xC8
        org     0xF000
start:  mov     al, 1
.again:
        cs lodsb                ; not: a label
        hlt
text    db      "a: b", 0
