# These types stand for numbers. A function fused over these reads sizeof() as a constant, so its loops unroll.

ctypedef struct One:
    char bytes[1]
ctypedef struct Two:
    char bytes[2]
ctypedef struct Three:
    char bytes[3]
ctypedef struct Four:
    char bytes[4]
ctypedef struct Five:
    char bytes[5]
ctypedef struct Seven:
    char bytes[7]
ctypedef struct Eight:
    char bytes[8]
ctypedef struct Any:  # known only at run time
    char bytes[1]
