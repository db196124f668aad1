-- File types, the language server and, if nvim-dap is there, the debugger. `vim.g.rc3502_command` names the command.

---@type string[]
local languages = { "rtp", "rtp-early", "pascal80", "ms-pascal", "chill", "gnu-chill" }
---@type table<string, string>
local comments = { rtp = "-- %s", ["ms-pascal"] = "{ %s }", chill = "-- %s" }
---@type table<string, string>
local families = { ["rtp-early"] = "rtp", pascal80 = "rtp", ["gnu-chill"] = "chill" }

vim.filetype.add({
  extension = { rtp = "rtp", p80 = "pascal80", pas = "ms-pascal", PAS = "ms-pascal", ch = "chill", chl = "chill" },
})

---@param command string
local function set_up_debugger(command)
  local is_there, dap = pcall(require, "dap")
  if not is_there or dap.adapters.rc3502 then
    return
  end
  dap.adapters.rc3502 = { type = "executable", command = command, args = { "dap" } }
  for _, language in ipairs(languages) do
    dap.configurations[language] = dap.configurations[language]
      or {
        { type = "rc3502", request = "launch", name = "This file", program = "${file}" },
        { type = "rc3502", request = "launch", name = "This folder's scenario", program = "${fileDirname}" },
      }
  end
end

vim.api.nvim_create_autocmd("FileType", {
  group = vim.api.nvim_create_augroup("rc3502", {}),
  pattern = languages,
  callback = function(event)
    local command, family = vim.g.rc3502_command or "rc3502", families[event.match] or event.match
    vim.bo[event.buf].commentstring = comments[family]
    vim.lsp.start({ name = "rc3502", cmd = { command, "lsp" }, root_dir = vim.fn.getcwd() }, { bufnr = event.buf })
    set_up_debugger(command)
  end,
})
