-- Edits the samples with the language server attached. Run it from `editors/`:
--
--   nvim --clean --headless --cmd 'set runtimepath^=neovim' -c 'luafile neovim/test/session.lua'

vim.g.rc3502_command = vim.env.RC3502
vim.o.swapfile = false
local PATIENCE = 60000

local function check(actual, expected)
  assert(vim.deep_equal(actual, expected), vim.inspect({ actual = actual, expected = expected }))
end

local function ask(method, line, column)
  local parameters = { textDocument = { uri = vim.uri_from_bufnr(0) }, position = { line = line, character = column } }
  local _, answer = next(assert(vim.lsp.buf_request_sync(0, "textDocument/" .. method, parameters, PATIENCE)))
  return answer.result
end

local function open(name)
  vim.cmd.edit("samples/" .. name)
  assert(vim.wait(PATIENCE, function()
    return #vim.lsp.get_clients({ bufnr = 0 }) > 0
  end))
end

--- The server publishes a document's diagnostics before it answers a question about it.
local function error_lines()
  ask("documentSymbol")
  return vim.tbl_map(function(diagnostic)
    return diagnostic.lnum
  end, vim.diagnostic.get(0))
end

local function colour(line, column)
  return vim.fn.synIDattr(vim.fn.synID(line + 1, column + 1, 1), "name")
end

--- Each has `total := total + i` at column 4 of line 6, counted from 0, and declares `total` in line 1.
local function edit_sum(name, type_name)
  open(name)
  check(error_lines(), {})
  check(colour(vim.fn.search("\\cFOR", "nw") - 1, 3), "rc3502Statement")
  assert(ask("hover", 6, 15).contents.value:find(type_name), name)
  check(ask("definition", 6, 4).range.start.line, 1)
  local outline = ask("documentSymbol")
  check({ #outline, outline[1].name, outline[1].children[1].name }, { 1, "sum", "total" })

  vim.api.nvim_buf_set_text(0, 6, 13, 6, 18, { "totl" })
  check(error_lines(), { 6 })
  assert(vim.diagnostic.get(0)[1].message:find("did you mean `total`"), name)
  vim.cmd("silent undo")
  check(error_lines(), {})
end

local function take_the_build_from_a_scenario()
  open("node.rtp")
  check(error_lines(), {})
  check(vim.fs.basename(ask("definition", 3, 11).uri), "limits.rtp")
  open("limits.rtp")
  vim.api.nvim_buf_set_lines(0, 1, 2, true, { "CONST least = 1;" })
  error_lines()
  vim.cmd.buffer("node.rtp")
  check(error_lines(), { 3 })
end

local function know_the_words_of_the_grammars()
  for family, groups in pairs(require("rc3502.words")) do
    local grammar = table.concat(vim.fn.readfile("vscode/syntaxes/" .. family .. ".tmLanguage.json"))
    for _, words in pairs(groups) do
      assert(grammar:find("(?:" .. words:gsub(" ", "|") .. ")", 1, true), words)
    end
  end
end

local has_passed, cause = pcall(function()
  edit_sum("sum.rtp", "integer")
  edit_sum("sum.pas", "INTEGER")
  edit_sum("sum.ch", "INT")
  take_the_build_from_a_scenario()
  know_the_words_of_the_grammars()
end)
io.stderr:write(has_passed and "Neovim: ok\n" or cause .. "\n")
vim.cmd(has_passed and "qall!" or "cquit!")
