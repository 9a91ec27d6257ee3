-- Types into Neovim as a user would, and checks what the server makes it show. .ci/steps/editors.sh runs it.
local function find(text)
  for number, line in ipairs(vim.api.nvim_buf_get_lines(0, 0, -1, true)) do
    local column = line:find(text, 1, true)
    if column then
      return number - 1, column - 1
    end
  end
  error("the buffer has no " .. text)
end

local function replace(old, new)
  local line, column = find(old)
  vim.api.nvim_buf_set_text(0, line, column, line, column + #old, { new })
end

local function shown(text)
  for _, diagnostic in ipairs(vim.diagnostic.get(0)) do
    if diagnostic.message:find(text, 1, true) then
      return diagnostic
    end
  end
end

-- The limit is only there to end a test that has already failed.
local function await(what, holds)
  assert(vim.wait(120000, function() return holds() and true or false end, 20), what .. " never came: " .. vim.inspect(vim.diagnostic.get(0)))
  print("neovim: " .. what .. "\n")
  return holds()
end

local function ask(method, text)
  local line, column = find(text)
  vim.api.nvim_win_set_cursor(0, { line + 1, column })
  local params = vim.lsp.util.make_position_params(0, "utf-16")
  params.range, params.context = { start = params.position, ["end"] = params.position }, { diagnostics = {} }
  local _, reply = next(vim.lsp.buf_request_sync(0, "textDocument/" .. method, params, 120000))
  return reply.result
end

local function session()
  vim.cmd("edit règles λ.rules")
  await("a pass", function() return shown("preservation passed") end)

  replace("𝑡₁ ⟶ 𝑡₂", "𝑡₁ ⟶ suc 𝑡₂")
  local mistake = await("a diagnostic", function() return shown("unknown name `suc`") end)
  local line, column = find("suc 𝑡₂")
  assert(vim.deep_equal({ mistake.lnum, mistake.col, mistake.end_col }, { line, column, column + 3 }), vim.inspect(mistake))
  vim.lsp.util.apply_workspace_edit(ask("codeAction", "suc 𝑡₂")[1].edit, "utf-16")
  replace("⟶ succ 𝑡₂  # premise", "⟶ 𝑡₂")

  for _, half in ipairs({ "lemma", "lemma x\n  Γ ⊢ (", "syntax\n  t ::= ... | \"", "function f(\255", "variant" }) do
    local count = vim.api.nvim_buf_line_count(0)
    vim.api.nvim_buf_set_lines(0, count, count, true, vim.split(half, "\n"))
    assert(#ask("documentSymbol", "calculus") > 3)
    vim.api.nvim_buf_set_lines(0, count, -1, true, {})
  end
  assert(ask("hover", "𝑡₂").contents.value:find("sort `t`", 1, true))

  replace("iszero 0 ⟶ true", "iszero 0 ⟶ 0")
  vim.cmd("silent write")
  local refutation = await("a counterexample", function() return shown("Counterexample") end)
  assert(refutation.message:find("refuted by  iszero 0", 1, true), refutation.message)
  local blame = vim.diagnostic.get(0, { lnum = (find("E-Zero")) })
  assert(#blame == 1 and blame[1].message:find("at fault"), vim.inspect(blame))
  local errors = vim.diagnostic.get(0, { severity = vim.diagnostic.severity.ERROR })
  assert(#errors == 1 and errors[1].lnum == find("lemma preservation"), vim.inspect(errors))
end

local succeeded, failure = pcall(session)
print(succeeded and "neovim: all passed\n" or failure .. "\n")
vim.cmd(succeeded and "qall!" or "cquit!")
