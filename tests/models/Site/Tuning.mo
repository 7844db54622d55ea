within Site;
type Tuning = enumeration(slow, normal, fast);
