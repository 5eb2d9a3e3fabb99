package source

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

var (
	// isbnNote is a binding, such as "(pbk.)", and the end of a sentence.
	isbnNote = regexp.MustCompile(`(?:\s*\([^()\d]*\))?[.,;]?$`)
	// isbnSize is the rest of the label in "ISBN 13 978…".
	isbnSize   = regexp.MustCompile(`^(?:10 (\d{9}[\dx])|13 (\d{13}))$`)
	isbnDigits = regexp.MustCompile(`^(?:\d*|\d{9}x)$`)
)

func isbn(text string) (string, error) {
	text = strings.ReplaceAll(isbnNote.ReplaceAllString(text, ""), "-", "")
	digits := strings.ReplaceAll(isbnSize.ReplaceAllString(text, "$1$2"), " ", "")
	if !isbnDigits.MatchString(digits) {
		return "", errors.New("an ISBN holds only digits, hyphens, spaces and a tenth digit X")
	}
	var want byte
	body := digits
	switch len(digits) {
	case 10:
		want, body = check10(digits), "978"+digits
	case 13:
		if !strings.HasPrefix(digits, "978") && !strings.HasPrefix(digits, "979") {
			return "", errors.New("an ISBN of 13 digits starts with 978 or 979")
		}
		want = check13(digits)
	case 9:
		return "", errors.New("an ISBN has 10 or 13 digits, not 9; a leading zero may have been lost")
	default:
		return "", fmt.Errorf("an ISBN has 10 or 13 digits, not %d", len(digits))
	}
	if got := digits[len(digits)-1]; got != want {
		return "", fmt.Errorf("the ISBN's check digit is %c, but its other digits give %c", got, want)
	}
	return "isbn:" + body[:12] + string(check13(body)), nil
}

func check10(digits string) byte {
	sum := 0
	for i := range 9 {
		sum += (i + 1) * int(digits[i]-'0')
	}
	return "0123456789x"[sum%11]
}

func check13(digits string) byte {
	sum := 0
	for i := range 12 {
		sum += (1 + i%2*2) * int(digits[i]-'0')
	}
	return "0987654321"[sum%10]
}
