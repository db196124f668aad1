-- A Wireshark dissector for the captures that `rc3502 scenario --pcap` writes. docs/imc-protocol.md has the protocol.
--
--   rc3502 trace dissector > imc.lua
--   wireshark -X lua_script:imc.lua run.pcapng

local imc = Proto("imc", "rc3502 Inter Module Communication")

local VERSION = 1
local HEADER, CHECKSUM = 19, 4
local NO_NODE = 0xFFFF
local CLOCKS_PER_SECOND = 8000000

local SCOPES = { [0] = "anonymous", "local", "regional", "global" }
local CLASSES = { [0] = "cs_normal", "cs_high" }
local REFUSALS = { [0] = "no such port", "no end-point accepts" }

-- The name of each kind of frame, and the fields of its body in order.
local CLAIM = "name scope region opened "
local LETTER = "name scope region number resent data"
local ROUTE = "to_incarnation receiver sender "
local RECEIPT = ROUTE .. "expected ahead delivered echo "
local SIGNAL = RECEIPT .. "number limit"
local KINDS = {
  [1] = { "claim", CLAIM .. "position doubted" },
  [2] = { "noted", CLAIM .. "position rival rival_opened" },
  [3] = { "withdraw", CLAIM },
  [4] = { "challenge", CLAIM .. "asserted" },
  [5] = { "yield", CLAIM },
  [6] = { "query", "name region lookup round position doubted" },
  [7] = { "answer", "name lookup round position owner scope" },
  [8] = { "letter", LETTER },
  [9] = { "bounce", "to_incarnation " .. LETTER },
  [10] = { "call", "name scope region caller attempt class" },
  [11] = { "refuse", "to_incarnation caller attempt refusal" },
  [12] = { "abort", ROUTE },
  [13] = { "ack", RECEIPT },
  [14] = { "data", RECEIPT .. "number last data" },
  [15] = { "credit", SIGNAL },
  [16] = { "reset", SIGNAL },
  [17] = { "reset_done", SIGNAL },
  [18] = { "close", SIGNAL },
  [19] = { "close_done", SIGNAL },
  [20] = { "probe", RECEIPT },
}

local kind_names = {}
for code, kind in pairs(KINDS) do
  kind_names[code] = kind[1]
end

---@class Field
---@field proto ProtoField
---@field size integer|nil  nil for the rest of the body
---@field note (fun(range: TvbRange): string|nil)|nil  what follows the value in the packet details
---@field info (fun(range: TvbRange): string|nil)|nil  what the Info column says of it

---@type table<string, Field>
local fields = {}
local proto_fields = {}

---@param name string
---@param size integer|nil
---@param make function  a ProtoField constructor, which is given the filter name and the further arguments
---@return Field
local function define(name, size, make, ...)
  fields[name] = { proto = make("imc." .. name, ...), size = size }
  table.insert(proto_fields, fields[name].proto)
  return fields[name]
end

---@param pattern string
---@param names table<integer, string>|nil
---@return fun(range: TvbRange): string
local function shown(pattern, names)
  return function(range)
    local value = range:le_uint()
    return pattern:format(names and names[value] or value)
  end
end

--- A port's name without its padding.
---@param range TvbRange
---@return string
local function name_in(range)
  local length = range:len()
  while length > 0 and range(length - 1, 1):uint() == 0 do
    length = length - 1
  end
  return length > 0 and range(0, length):string(ENC_ISO_8859_1) or ""
end

---@param name string
---@param title string
local function define_time(name, title)
  define(name, 8, ProtoField.uint64, title .. " (clocks)").note = function(range)
    return ("%.6f s"):format(range:le_uint64():tonumber() / CLOCKS_PER_SECOND)
  end
end

---@param name string
---@param title string
---@param pattern string|nil  for the Info column
local function define_optional_node(name, title, pattern)
  local field = define(name, 2, ProtoField.uint16, title)
  field.note = function(range)
    return range:le_uint() == NO_NODE and "none" or nil
  end
  field.info = function(range)
    return pattern and range:le_uint() ~= NO_NODE and pattern:format(range:le_uint()) or nil
  end
end

define("version", 1, ProtoField.uint8, "Version")
define("kind", 1, ProtoField.uint8, "Kind", base.DEC, kind_names)
define("routine", 1, ProtoField.bool, "Routine", 8, nil, 1).info = function(range)
  return range:uint() % 2 == 1 and "(routine)" or nil
end
local lateness = ProtoField.uint8("imc.lateness", "Lateness of keep-alives", base.DEC, nil, 0xFE)
table.insert(proto_fields, lateness)
define("from", 2, ProtoField.uint16, "From node")
define("to", 2, ProtoField.uint16, "To node")
define("incarnation", 4, ProtoField.uint32, "Sender's incarnation")
define_time("sent", "Sent")
define("name", 12, ProtoField.string, "Port name").info = function(range)
  return '"' .. name_in(range):gsub("%c", "?") .. '"'
end
define("scope", 1, ProtoField.uint8, "Scope", base.DEC, SCOPES)
define("region", 2, ProtoField.uint16, "Region")
define_time("opened", "Opened")
define("round", 1, ProtoField.uint8, "Round of the look-up")
define("position", 2, ProtoField.uint16, "Position in the walk")
define_optional_node("doubted", "Doubted node")
define_optional_node("rival", "Rival", "rival=%d")
define_time("rival_opened", "Rival opened")
define_time("asserted", "Asserted")
define("lookup", 4, ProtoField.uint32, "Look-up")
define_optional_node("owner", "Owner", "owner=%d")
define("number", 4, ProtoField.uint32, "Number").info = shown("#%s")
define("resent", 1, ProtoField.bool, "Resent after a bounce")
define("to_incarnation", 4, ProtoField.uint32, "Receiver's incarnation")
define("caller", 4, ProtoField.uint32, "Caller's connection")
define("attempt", 2, ProtoField.uint16, "Attempt")
define("class", 1, ProtoField.uint8, "Service class", base.DEC, CLASSES).info = shown("%s", CLASSES)
define("refusal", 1, ProtoField.uint8, "Refusal", base.DEC, REFUSALS).info = shown("%s", REFUSALS)
define("receiver", 4, ProtoField.uint32, "Receiver's connection")
define("sender", 4, ProtoField.uint32, "Sender's connection")
define("expected", 4, ProtoField.uint32, "Segment expected").info = shown("expects=%s")
define("ahead", 8, ProtoField.uint64, "Segments ahead", base.HEX)
define("delivered", 4, ProtoField.uint32, "Units delivered").info = shown("delivered=%s")
define("echo", 4, ProtoField.uint32, "Echo")
define("last", 1, ProtoField.bool, "Last fragment")
define("limit", 4, ProtoField.uint32, "Credit limit").info = shown("limit=%s")
define("data", nil, ProtoField.bytes, "Data").info = function(range)
  return "length=" .. range:len()
end
define("checksum", CHECKSUM, ProtoField.uint32, "CRC-32", base.HEX)
imc.fields = proto_fields

local damaged = ProtoExpert.new("imc.damaged", "Wrong checksum", expert.group.CHECKSUM, expert.severity.WARN)
local malformed = ProtoExpert.new("imc.malformed", "Malformed frame", expert.group.MALFORMED, expert.severity.ERROR)
imc.experts = { damaged, malformed }

-- Wireshark has `bit` with every version of Lua. Its results are signed.
local crc_table = {}
for byte = 0, 255 do
  local crc = byte
  for _ = 1, 8 do
    crc = bit.bxor(bit.rshift(crc, 1), bit.band(crc, 1) == 1 and 0xEDB88320 or 0)
  end
  crc_table[byte] = crc
end

---@param text string
---@return integer
local function crc32(text)
  local crc = bit.bnot(0)
  for place = 1, #text do
    crc = bit.bxor(bit.rshift(crc, 8), crc_table[bit.band(bit.bxor(crc, text:byte(place)), 0xFF)])
  end
  return bit.bnot(crc)
end

--- Adds the named fields, which must fill `range`, to the tree and to `info`.
---@param names string
---@param range TvbRange
---@param tree TreeItem
---@param info string[]
---@return boolean filled
local function add_fields(names, range, tree, info)
  local offset = 0
  for name in names:gmatch("%S+") do
    local field = fields[name]
    local size = field.size or range:len() - offset
    if offset + size > range:len() then
      return false
    end
    if size > 0 then
      local part = range(offset, size)
      local item = name == "name" and tree:add(field.proto, part, name_in(part))
        or tree:add_le(field.proto, part)
      local note = field.note and field.note(part)
      if note then
        item:append_text(" (" .. note .. ")")
      end
      info[#info + 1] = field.info and field.info(part) or nil
    end
    offset = offset + size
  end
  return offset == range:len()
end

-- Each link is an interface of the capture, which has the names of its two nodes.
local sender, receiver = Field.new("frame.interface_name"), Field.new("frame.interface_description")

---@param tvb Tvb
---@param pinfo Pinfo
---@param root TreeItem
function imc.dissector(tvb, pinfo, root)
  pinfo.cols.protocol = "IMC"
  local tree = root:add(imc, tvb())
  local covered = tvb:len() - CHECKSUM
  if covered <= HEADER then
    tree:add_proto_expert_info(malformed)
    return
  end
  local from, to = sender(), receiver()
  pinfo.cols.src = from and to and from.value or "node " .. tvb(3, 2):le_uint()
  pinfo.cols.dst = from and to and to.value:gsub("^to ", "") or "node " .. tvb(5, 2):le_uint()
  local kind = tvb(0, 1):uint() == VERSION and KINDS[tvb(1, 1):uint()]
  local info = { kind and kind[1] or "unknown" }
  add_fields("version kind routine from to incarnation sent", tvb(0, HEADER), tree, info)
  tree:add(lateness, tvb(2, 1))
  local filled = kind and add_fields(kind[2], tvb(HEADER, covered - HEADER), tree, info)
  local checksum = tree:add_le(fields.checksum.proto, tvb(covered, CHECKSUM))
  if crc32(tvb:raw(0, covered)) ~= tvb(covered, CHECKSUM):le_int() then
    checksum:add_proto_expert_info(damaged)
    table.insert(info, 1, "[damaged]")
  elseif not filled then
    tree:add_proto_expert_info(malformed)
  end
  pinfo.cols.info = table.concat(info, " ")
end

DissectorTable.get("wtap_encap"):add((wtap_encaps or wtap).USER0, imc)
