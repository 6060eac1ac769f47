"""Reading a rough scan from the top down, as its main forms and what is left between them."""
