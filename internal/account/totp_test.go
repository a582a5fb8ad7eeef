package account

import (
	"testing"
	"time"
)

func TestCodesAreThoseOfRFC6238(t *testing.T) {
	const key = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ" // 12345678901234567890
	// The last six digits of the SHA-1 examples in its appendix B.
	for seconds, code := range map[int64]string{59: "287082", 1111111109: "081804", 1234567890: "005924", 20000000000: "353130"} {
		for off, want := range map[int64]int64{-30: seconds / 30, 0: seconds / 30, 30: seconds / 30, 60: 0} {
			if got := stepOf(key, code, time.Unix(seconds+off, 0)); got != want {
				t.Errorf("%s at %d%+d s: step %d, want %d", code, seconds, off, got, want)
			}
		}
	}
	if got, want := TOTPAddress("R&D: a/b?", key), "otpauth://totp/Rolewright:R&D%20%20a%2Fb%3F?issuer=Rolewright&secret="+key; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
