; A ROM for the debugger's labels, registers and NMI. calls.bin, calls.lst and calls.map are made from it by
;   nasm calls.asm -o calls.bin -l calls.lst
        [map all calls.map]
        org 0xFF00
start:  xor ax, ax
        mov ss, ax
        mov ds, ax
        mov sp, 0x1000
        mov word [2 * 4], on_nmi
        mov [2 * 4 + 2], cs
        mov cx, 3
first:  call count
.after: mov bx, ax
.sleep: hlt
        jmp .sleep

; Adds CX to AX, by calling itself.
count:
        inc ax
        dec cx
        jz .done
        call count
.done:  ret

on_nmi: mov al, [cs:pattern]
        out 0xC8, al
        iret

pattern db 0x5A

        times 0xF0 - ($ - $$) db 0xFF
reset:  jmp 0xF000:start
        times 0x100 - ($ - $$) db 0xFF
