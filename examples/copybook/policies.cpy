      * An insurance policy with up to three claims. The data is made up.
       01  POLICY.
           05  POLICY-NO           PIC X(8).
           05  HOLDER              PIC X(16).
           05  STATE               PIC X.
               88  ACTIVE          VALUE 'A'.
               88  LAPSED          VALUE 'L'.
           05  STARTED             PIC 9(8).
           05  STARTED-PARTS       REDEFINES STARTED.
               10  STARTED-YEAR    PIC 9(4).
               10  FILLER          PIC X(4).
           05  BALANCE             PIC S9(5)V99.
           05  PREMIUM             PIC S9(7)V99 COMP-3.
           05  CLAIM-COUNT         PIC 9(4) COMP.
           05  CLAIM               OCCURS 0 TO 3 TIMES
                                   DEPENDING ON CLAIM-COUNT.
               10  CAUSE           PIC X(5).
               10  PAID            PIC S9(7)V99 COMP-3.
