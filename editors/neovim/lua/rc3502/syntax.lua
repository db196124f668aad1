--- Colours, in Vim's own syntax language.

--- What is not a word: a kind of item, its highlight group and its patterns. Of two that start alike, the later wins.
---@type table<string, string[][]>
local items = {
  rtp = {
    { "match", "Number", [[/#[bdho]\x\+\|\<\d\+\(\.\d\+\)\?\(e[+-]\?\d\+\)\?\>/]] },
    { "match", "String", [[/"[^"]*"\?\|'\('\|[^']*\)'/]] },
    { "match", "String", [[/"""\ze\s*[;,)]/]] },
    { "match", "PreProc", [[/^\s*\$\a\+/]] },
    { "match", "Comment", "/--.*/" },
    { "region", "Comment", [[start=/(\*/ end=/\*)/]] },
    { "region", "Comment", [[start=/<\*/ end=/\*>/]] },
  },
  ["ms-pascal"] = {
    { "match", "Number", [[/\(\<\d\+\)\?#\w\+\|\<\d\+\(\.\d\+\)\?\([de][+-]\?\d\+\)\?\>/]] },
    { "match", "String", [[/'[^']*'\?/]] },
    { "match", "Comment", "/!.*/" },
    { "region", "Comment", "start=/{/ end=/}/" },
    { "region", "Comment", [[start=/(\*/ end=/\*)/]] },
    { "region", "PreProc", [[start=/{\s*\$/ end=/}/]] },
    { "region", "PreProc", [[start=/(\*\s*\$/ end=/\*)/]] },
  },
  chill = {
    { "match", "Number", [[/\<[bdho]'[0-9a-f_]*'\?\|\<\d[0-9_]*\(\.[0-9_]\+\)\?\(e[+-]\?\d\+\)\?\>/]] },
    { "match", "String", [[/"[^"]*"\?\|''''\?\|'[^']*'\?/]] },
    { "match", "Comment", "/--.*/" },
    { "region", "Comment", [[start=+/\*+ end=+\*/+]] },
    { "region", "PreProc", [[start=/<>/ end=/<>\|$/]] },
  },
}

---@param family string
return function(family)
  vim.cmd("syntax case ignore")
  vim.cmd("syntax sync minlines=500")
  local all = vim.deepcopy(items[family])
  for group, words in pairs(require("rc3502.words")[family]) do
    table.insert(all, { "keyword", group, words })
  end
  for _, item in ipairs(all) do
    vim.cmd(("syntax %s rc3502%s %s"):format(unpack(item)))
    vim.cmd(("highlight default link rc3502%s %s"):format(item[2], item[2]))
  end
  vim.b.current_syntax = family
end
