"""The FPGA design, in Amaranth. All of it runs on the pixel clock."""
