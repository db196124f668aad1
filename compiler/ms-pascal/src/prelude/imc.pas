{ Messages, and inter-module communication. The values of the enumerations are the nucleus's. }
INTERFACE; UNIT imc;

CONST
  maxlettersize = 1024;
  maxconnections = 255;

TYPE
  reference = ^RECORD END;
  mailbox = ^RECORD END;
  pool = ^RECORD END;
  imcport = ^RECORD END;
  event_type = (not_event, message_event, answer_event, process_removed, port_closed, disconnected, letter_sent,
    letter_arrived, local_connect, remote_connect, reset_indication, reset_completion, credit, data_sent,
    data_arrived, data_overrun, dummy_letter, dummy_lcnct, dummy_rcnct, dummy_rindic, dummy_rcmpl, dummy_credit,
    dummy_sent, dummy_arrived);
  reason_type = (reason_ok, reason_name, reason_resource, reason_closed, reason_network);
  scope_type = (anonymous, local, regional, global);
  conn_service = (cs_normal, cs_high);
  control_option = (rcv_all, get_credit);
  control_type = SET OF control_option;

FUNCTION newmailbox: mailbox;
FUNCTION newpool(count, size: integer): pool;
FUNCTION newport: imcport;

PROCEDURE alloc(VAR r: reference; home: pool; answer: mailbox);
FUNCTION allocdelay(VAR r: reference; home: pool; answer: mailbox; milliseconds: integer): boolean;
PROCEDURE release(VAR r: reference);
PROCEDURE signal(VAR r: reference; target: mailbox);
PROCEDURE wait(VAR r: reference; source: mailbox);
FUNCTION waitdelay(VAR r: reference; source: mailbox; milliseconds: integer): boolean;

FUNCTION eventkind(r: reference): event_type;
FUNCTION reason(r: reference): reason_type;
FUNCTION index(r: reference): integer;
FUNCTION creditcount(r: reference): integer;
FUNCTION userfield(r: reference; number: integer): byte;
PROCEDURE setuserfield(r: reference; number: integer; item: byte);
FUNCTION bufsize(r: reference): integer;
FUNCTION buffer(r: reference): adsmem;
FUNCTION offset(r: reference): integer;
FUNCTION top(r: reference): integer;
FUNCTION bytecount(r: reference): integer;
PROCEDURE setarea(r: reference; offset, top: integer);
PROCEDURE putdata(r: reference; source: adsmem; count: word);
FUNCTION getdata(r: reference; target: adsmem; room: word): word;
PROCEDURE puttext(r: reference; CONSTS source: string);
PROCEDURE gettext(r: reference; VARS target: lstring);

PROCEDURE openport(p: imcport; VAR r: reference; CONSTS name: string; scope: scope_type; connections: integer;
  control: control_type);
PROCEDURE closeport(p: imcport);
PROCEDURE sendletter(CONSTS name: string; VAR r: reference);
PROCEDURE receiveletter(p: imcport; VAR r: reference);
PROCEDURE getconnection(p: imcport; index: integer; VAR completion, disconnected: reference);
PROCEDURE connect(p: imcport; index: integer; VAR completion, disconnected: reference; CONSTS name: string;
  service: conn_service);
PROCEDURE disconnect(p: imcport; index: integer);
PROCEDURE send(p: imcport; index: integer; VAR r: reference);
PROCEDURE receive(p: imcport; index: integer; VAR r: reference);
PROCEDURE receiveall(p: imcport; VAR r: reference);
PROCEDURE getcredit(p: imcport; index: integer; VAR r: reference);
PROCEDURE resetconnection(p: imcport; index: integer; VAR r: reference);
PROCEDURE getreset(p: imcport; index: integer; VAR r: reference);

END;
