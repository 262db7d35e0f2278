' VBA mode hands a wrapper the range itself. Plain Basic gets values only: TRUE would arrive as 1, and an
' error cell would stop MSB_CHECK from being called.
Option VBASupport 1
Option Explicit

Private Function MsbCall(functionName, arguments)
    Dim request(UBound(arguments) + 1) As New com.sun.star.beans.NamedValue
    Dim i As Long, cells As Object
    On Error GoTo failed
    request(0).Name = "value"
    request(0).Value = functionName
    For i = 0 To UBound(arguments)
        If TypeName(arguments(i)) = "Error" Then
            request(i + 1).Name = "missing"
        ElseIf IsObject(arguments(i)) And Not IsArray(arguments(i)) Then
            ' Reading a range calculates its cells. Done from Python, a long chain of MSB_ cells would
            ' overflow Python's stack and take the office down.
            Set cells = arguments(i).CellRange
            request(i + 1).Name = "range"
            request(i + 1).Value = Array(cells, cells.getDataArray())
        Else
            request(i + 1).Name = "value"
            request(i + 1).Value = arguments(i)
        End If
    Next i
    MsbCall = MsbResult(CreateUnoService("org.msbxl.Call").execute(request))
    Exit Function
failed:
    ' Calc shows three dimensions as #VALUE!. With no result at all it would repeat the last cell's.
    Dim refused(0, 0, 0)
    MsbCall = refused
End Function

' Rows arrive as an array of arrays; Calc takes only a two-dimensional one.
Private Function MsbResult(result)
    Dim down As Long, across As Long, row
    If Not IsArray(result) Then
        MsbResult = result
        Exit Function
    End If
    Dim table(UBound(result), UBound(result(0)))
    For down = 0 To UBound(result)
        row = result(down)
        For across = 0 To UBound(row)
            table(down, across) = row(across)
        Next across
    Next down
    MsbResult = table
End Function
