package table

import (
	"fmt"
	"strings"
	"testing"
)

func TestTablesThatInviteMisreading(t *testing.T) {
	comma, point := Options{Decimal: ","}, Options{Decimal: "."}
	for _, e := range []example{
		{text: "t,h\n1,11.763\n", options: comma, want: "remove decimal"},
		{text: "t;h\n1.5;11.763\n", options: comma, columns: "h", want: "remove decimal"},
		{text: "t;h\n1;11,763\n", options: point, want: "remove decimal"},
		{text: "x,y\n25.500,1\n", options: Options{Decimal: ",", DetectFirst: true}, want: "[25.5][1]"},
		{text: "x;y\n25,500;1\n", options: Options{Decimal: ",", DetectFirst: true}, want: "[25.5][1]"},
		{text: "Date,Time,AMPM\n2024-03-01,12:30,AM\n2024-03-01,01:30,p.m.\n2024-03-01,14:00,PM\n", columns: "time", want: "[0.5 13.5 14]"},
		{text: "Date,Time,AMPM\n2024-03-01,08:00,AM\n2024-03-01,01:30,\n", columns: "time", want: "neither AM nor PM"},
		{text: "Date;Time\n2024-03-01;08.30.00\n2024-03-01;09.45.00\n", columns: "time", want: "[8.5 9.75]"},
		{text: "x,y,t,value\n1,2,3,11.763\n1,2,4,11,7\n1,2,5,11.6\n", want: "f.csv:3:"},
		{text: "t,value\n1 min,dry\n2,3\n3,4\n", want: `f.csv:2: "1 min" in column "t"`},
		{text: "value,t\n#DIV/0!,1\n#VALUE!,2\n3,3\n", want: `f.csv:2: "#DIV/0!" in column "value"`},
	} {
		if _, got, err := e.read(); !strings.Contains(fmt.Sprint(got, err), e.want) {
			t.Errorf("%q: got %s, %v; want %s", e.text, got, err, e.want)
		}
	}
}
