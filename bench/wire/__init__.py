"""Over a socket, beside a QuickFIX/C++ acceptor."""
