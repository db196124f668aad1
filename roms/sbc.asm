; A ROM for the board in sbc.json. It says how much RAM it finds, then sends back each line in capitals.
; Input is taken by interrupt into a ring of 32 bytes, with XOFF and XON to hold the terminal back.
;
;   nasm roms/sbc.asm -o sbc.bin
;   rc3502 run --rom sbc.bin --board roms/sbc.json
        cpu     8086
        org     0x8000
DATA    equ     0x00
CONTROL equ     0x01
VECTOR  equ     0xFF                    ; nothing drives the bus when the interrupt is acknowledged
XON     equ     0x11
XOFF    equ     0x13
SIZE    equ     32
ring    equ     0x400
put     equ     ring + SIZE
taken   equ     put + 1
holding equ     put + 2

start:  xor     ax, ax
        mov     ds, ax
        mov     ss, ax
        mov     sp, 0x600
        mov     word [4 * VECTOR], receive
        mov     [4 * VECTOR + 2], cs
        mov     al, 0x4E                ; x16, 8 data bits, no parity, 1 stop bit
        out     CONTROL, al
        mov     al, 0x37                ; both directions on
        out     CONTROL, al
        sti

        mov     bx, 0x7FF               ; the last byte of each KiB, until one does not keep a zero
        mov     ax, 1
.probe: mov     byte [bx], 0
        cmp     byte [bx], 0
        jne     .found
        inc     ax
        add     bh, 4
        jmp     .probe
.found: aam
        add     ax, '00'
        xchg    al, ah
        call    send
        mov     al, ah
        call    send
        mov     si, banner
        call    say

line:   mov     si, prompt
        call    say
.next:  call    take
        cmp     al, 'a'
        jb      .show
        cmp     al, 'z'
        ja      .show
        sub     al, 'a' - 'A'
.show:  call    send
        cmp     al, 10
        jne     .next
        jmp     line

; Gives the next character in AL, and tells the terminal to stop or go on as the ring fills and empties.
take:   mov     al, [put]
        sub     al, [taken]
        jz      take
        mov     bl, 1
        cmp     al, SIZE / 2
        jae     .tell
        mov     bl, 0
        cmp     al, 1
        jne     .read
.tell:  cmp     bl, [holding]
        je      .read
        mov     [holding], bl
        mov     al, XOFF
        ja      .send
        mov     al, XON
.send:  call    send
.read:  mov     bl, [taken]
        and     bx, SIZE - 1
        mov     al, [ring + bx]
        inc     byte [taken]
        ret

receive:
        push    ax
        push    bx
        in      al, DATA
        mov     bl, [put]
        and     bx, SIZE - 1
        mov     [ring + bx], al
        inc     byte [put]
        pop     bx
        pop     ax
        iret

say:    lodsb
        test    al, al
        jz      .done
        call    send
        jmp     say
.done:  ret

send:   push    ax
.wait:  in      al, CONTROL
        test    al, 1
        jz      .wait
        pop     ax
        out     DATA, al
        ret

banner: db      " KiB", 10, 0
prompt: db      "> ", 0

        times   0x7FF0 - ($ - $$) db 0xFF
reset:  jmp     0:start
        times   0x8000 - ($ - $$) db 0xFF
