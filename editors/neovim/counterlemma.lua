-- Starts `counterlemma lsp` for .rules and .ott files. Copy it to ~/.config/nvim/plugin/.
local client

vim.api.nvim_create_autocmd({ "BufReadPost", "BufNewFile" }, {
  pattern = { "*.rules", "*.ott" },
  callback = function(event)
    local config = { name = "counterlemma", cmd = { "counterlemma", "lsp" } }
    if vim.lsp.start then
      vim.lsp.start(config, { bufnr = event.buf })
    else -- Neovim 0.7
      client = client or vim.lsp.start_client(config)
      vim.lsp.buf_attach_client(event.buf, client)
    end
  end,
})
