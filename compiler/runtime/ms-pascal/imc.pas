{ The built-in unit `imc`. A reference holds the segment of its message. }
MODULE imc_library [];
USES imc;

CONST out_of_range = 2056;

FUNCTION service_new_mailbox: mailbox; EXTERN;
FUNCTION service_new_pool: pool; EXTERN;
FUNCTION service_new_port: imcport; EXTERN;
FUNCTION service_alloc_pool(home: pool; count, size: integer): integer; EXTERN;
FUNCTION service_alloc_delay(VAR r: reference; home: pool; answer: mailbox; milliseconds: integer): word; EXTERN;
FUNCTION service_wait_delay(VAR r: reference; source: mailbox; milliseconds: integer): word; EXTERN;
PROCEDURE service_open_port(p: imcport; VAR r: reference; name: adsmem; length, options: word; connections: integer); EXTERN;
PROCEDURE service_send_letter(VAR r: reference; name: adsmem; length: word); EXTERN;
PROCEDURE service_connect(p: imcport; index: integer; VAR completion, disconnected: reference; name: adsmem;
  length_and_class: word); EXTERN;
PROCEDURE service_alloc(VAR r: reference; home: pool; answer: mailbox); EXTERN;
PROCEDURE service_release(VAR r: reference); EXTERN;
PROCEDURE service_signal(VAR r: reference; target: mailbox); EXTERN;
PROCEDURE service_wait(VAR r: reference; source: mailbox); EXTERN;
PROCEDURE service_close_port(p: imcport); EXTERN;
PROCEDURE service_receive_letter(p: imcport; VAR r: reference); EXTERN;
PROCEDURE service_get_connection(p: imcport; index: integer; VAR completion, disconnected: reference); EXTERN;
PROCEDURE service_disconnect(p: imcport; index: integer); EXTERN;
PROCEDURE service_send(p: imcport; index: integer; VAR r: reference); EXTERN;
PROCEDURE service_receive(p: imcport; index: integer; VAR r: reference); EXTERN;
PROCEDURE service_get_credit(p: imcport; index: integer; VAR r: reference); EXTERN;
PROCEDURE service_reset(p: imcport; index: integer; VAR r: reference); EXTERN;
PROCEDURE service_get_reset(p: imcport; index: integer; VAR r: reference); EXTERN;
PROCEDURE service_receive_all(p: imcport; VAR r: reference); EXTERN;

{ The nucleus trusts the handles that it is given, and a variable of a routine starts with anything in it. }
PROCEDURE demand(handle, kind: word);
VAR mark: ADS OF word;
BEGIN
  mark.s := handle;
  mark.r := block_kind;
  IF handle = 0 THEN fault(2031);
  IF mark^ <> kind THEN fault(2033)
END;

PROCEDURE demand_reference(r: reference);
BEGIN
  IF r <> NIL THEN demand(wrd(r), kind_message)
END;

FUNCTION header(r: reference; field: word): adsmem;
BEGIN
  demand(wrd(r), kind_message);
  header.s := wrd(r);
  header.r := field
END;

FUNCTION number(r: reference; field: word): integer;
VAR place: ADS OF integer;
BEGIN
  place := header(r, field);
  number := place^
END;

PROCEDURE set_number(r: reference; field: word; item: integer);
VAR place: ADS OF integer;
BEGIN
  place := header(r, field);
  place^ := item
END;

FUNCTION ms_imc_newmailbox: mailbox [PUBLIC];
BEGIN
  ms_imc_newmailbox := service_new_mailbox;
  IF result(ms_imc_newmailbox) = NIL THEN fault(fault_no_memory)
END;

FUNCTION ms_imc_newpool(count, size: integer): pool [PUBLIC];
BEGIN
  IF (count < 0) OR (size < 0) THEN fault(out_of_range);
  ms_imc_newpool := service_new_pool;
  IF result(ms_imc_newpool) = NIL OR ELSE service_alloc_pool(result(ms_imc_newpool), count, size) < count THEN
    fault(fault_no_memory)
END;

FUNCTION ms_imc_newport: imcport [PUBLIC];
BEGIN
  ms_imc_newport := service_new_port;
  IF result(ms_imc_newport) = NIL THEN fault(fault_no_memory)
END;

FUNCTION ms_imc_allocdelay(VAR r: reference; home: pool; answer: mailbox; milliseconds: integer): boolean [PUBLIC];
BEGIN
  demand(wrd(home), kind_pool);
  demand(wrd(answer), kind_mailbox);
  ms_imc_allocdelay := service_alloc_delay(r, home, answer, milliseconds) = 0
END;

FUNCTION ms_imc_waitdelay(VAR r: reference; source: mailbox; milliseconds: integer): boolean [PUBLIC];
BEGIN
  demand(wrd(source), kind_mailbox);
  ms_imc_waitdelay := service_wait_delay(r, source, milliseconds) = 0
END;

FUNCTION ms_imc_eventkind(r: reference): event_type [PUBLIC];
BEGIN ms_imc_eventkind := retype(event_type, header(r, message_event_kind)^[0]) END;

FUNCTION ms_imc_reason(r: reference): reason_type [PUBLIC];
BEGIN ms_imc_reason := retype(reason_type, header(r, message_reason)^[0]) END;

FUNCTION ms_imc_userfield(r: reference; number: integer): byte [PUBLIC];
BEGIN
  IF (number < 1) OR (number > 4) THEN fault(out_of_range);
  ms_imc_userfield := header(r, message_u1)^[wrd(number - 1)]
END;

PROCEDURE ms_imc_setuserfield(r: reference; number: integer; item: byte) [PUBLIC];
BEGIN
  IF (number < 1) OR (number > 4) THEN fault(out_of_range);
  header(r, message_u1)^[wrd(number - 1)] := item
END;

FUNCTION ms_imc_index(r: reference): integer [PUBLIC];
BEGIN ms_imc_index := number(r, message_index) END;

FUNCTION ms_imc_creditcount(r: reference): integer [PUBLIC];
BEGIN ms_imc_creditcount := number(r, message_credit_count) END;

FUNCTION ms_imc_bufsize(r: reference): integer [PUBLIC];
BEGIN ms_imc_bufsize := number(r, message_size) END;

FUNCTION ms_imc_offset(r: reference): integer [PUBLIC];
BEGIN ms_imc_offset := number(r, message_offset) END;

FUNCTION ms_imc_top(r: reference): integer [PUBLIC];
BEGIN ms_imc_top := number(r, message_top) END;

FUNCTION ms_imc_bytecount(r: reference): integer [PUBLIC];
BEGIN ms_imc_bytecount := number(r, message_byte_count) END;

FUNCTION ms_imc_buffer(r: reference): adsmem [PUBLIC];
BEGIN ms_imc_buffer := header(r, message_data) END;

PROCEDURE ms_imc_setarea(r: reference; offset, top: integer) [PUBLIC];
BEGIN
  IF (offset < 0) OR (offset > top) OR (top > number(r, message_size)) THEN fault(fault_data_area);
  set_number(r, message_offset, offset);
  set_number(r, message_top, top);
  set_number(r, message_byte_count, top - offset)
END;

PROCEDURE ms_imc_putdata(r: reference; source: adsmem; count: word) [PUBLIC];
BEGIN
  ms_imc_setarea(r, 0, ord(count));
  copybytes(source, header(r, message_data), count)
END;

FUNCTION ms_imc_getdata(r: reference; target: adsmem; room: word): word [PUBLIC];
VAR count: word;
BEGIN
  count := wrd(number(r, message_byte_count));
  IF count > room THEN count := room;
  copybytes(header(r, message_data + wrd(number(r, message_offset))), target, count);
  ms_imc_getdata := count
END;

PROCEDURE ms_imc_puttext(r: reference; CONSTS source: string) [PUBLIC];
BEGIN ms_imc_putdata(r, ADS source, wrd(upper(source))) END;

PROCEDURE ms_imc_gettext(r: reference; VARS target: lstring) [PUBLIC];
BEGIN target.len := ms_imc_getdata(r, ADS target[1], wrd(upper(target))) END;

PROCEDURE ms_imc_openport(p: imcport; VAR r: reference; CONSTS name: string; scope: scope_type; connections: integer;
  control: control_type) [PUBLIC];
BEGIN
  demand(wrd(p), kind_port);
  demand_reference(r);
  IF connections < 0 THEN fault(out_of_range);
  service_open_port(p, r, ADS name, wrd(upper(name)), byword(ord(rcv_all IN control) + 2 * ord(get_credit IN control), scope),
    connections)
END;

PROCEDURE ms_imc_sendletter(CONSTS name: string; VAR r: reference) [PUBLIC];
BEGIN
  demand_reference(r);
  service_send_letter(r, ADS name, wrd(upper(name)))
END;

PROCEDURE ms_imc_connect(p: imcport; index: integer; VAR completion, disconnected: reference; CONSTS name: string;
  service: conn_service) [PUBLIC];
VAR length: integer;
BEGIN
  demand(wrd(p), kind_port);
  demand_reference(completion);
  demand_reference(disconnected);
  length := upper(name);
  IF length > 255 THEN length := 255;
  service_connect(p, index, completion, disconnected, ADS name, byword(service, length))
END;

PROCEDURE ms_imc_alloc(VAR r: reference; home: pool; answer: mailbox) [PUBLIC];
BEGIN
  demand(wrd(home), kind_pool);
  demand(wrd(answer), kind_mailbox);
  service_alloc(r, home, answer)
END;

PROCEDURE ms_imc_release(VAR r: reference) [PUBLIC];
BEGIN
  demand_reference(r);
  service_release(r)
END;

PROCEDURE ms_imc_signal(VAR r: reference; target: mailbox) [PUBLIC];
BEGIN
  demand(wrd(target), kind_mailbox);
  demand_reference(r);
  service_signal(r, target)
END;

PROCEDURE ms_imc_wait(VAR r: reference; source: mailbox) [PUBLIC];
BEGIN
  demand(wrd(source), kind_mailbox);
  service_wait(r, source)
END;

PROCEDURE ms_imc_closeport(p: imcport) [PUBLIC];
BEGIN
  demand(wrd(p), kind_port);
  service_close_port(p)
END;

PROCEDURE ms_imc_receiveletter(p: imcport; VAR r: reference) [PUBLIC];
BEGIN
  demand(wrd(p), kind_port);
  demand_reference(r);
  service_receive_letter(p, r)
END;

PROCEDURE ms_imc_getconnection(p: imcport; index: integer; VAR completion, disconnected: reference) [PUBLIC];
BEGIN
  demand(wrd(p), kind_port);
  demand_reference(completion);
  demand_reference(disconnected);
  service_get_connection(p, index, completion, disconnected)
END;

PROCEDURE ms_imc_disconnect(p: imcport; index: integer) [PUBLIC];
BEGIN
  demand(wrd(p), kind_port);
  service_disconnect(p, index)
END;

PROCEDURE ms_imc_send(p: imcport; index: integer; VAR r: reference) [PUBLIC];
BEGIN
  demand(wrd(p), kind_port);
  demand_reference(r);
  service_send(p, index, r)
END;

PROCEDURE ms_imc_receive(p: imcport; index: integer; VAR r: reference) [PUBLIC];
BEGIN
  demand(wrd(p), kind_port);
  demand_reference(r);
  service_receive(p, index, r)
END;

PROCEDURE ms_imc_getcredit(p: imcport; index: integer; VAR r: reference) [PUBLIC];
BEGIN
  demand(wrd(p), kind_port);
  demand_reference(r);
  service_get_credit(p, index, r)
END;

PROCEDURE ms_imc_resetconnection(p: imcport; index: integer; VAR r: reference) [PUBLIC];
BEGIN
  demand(wrd(p), kind_port);
  demand_reference(r);
  service_reset(p, index, r)
END;

PROCEDURE ms_imc_getreset(p: imcport; index: integer; VAR r: reference) [PUBLIC];
BEGIN
  demand(wrd(p), kind_port);
  demand_reference(r);
  service_get_reset(p, index, r)
END;

PROCEDURE ms_imc_receiveall(p: imcport; VAR r: reference) [PUBLIC];
BEGIN
  demand(wrd(p), kind_port);
  demand_reference(r);
  service_receive_all(p, r)
END;

END.
