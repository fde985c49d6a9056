// A sequence runs one task at a time, in posting order, so the state that its tasks share needs no lock.
import { createTaskRunner } from 'taskloom';

const account = createTaskRunner({ name: 'account' });
let balance = 0;

for (const amount of [30, 20, 10]) {
  account.postTask(async ({ sleep }) => {
    const before = balance;
    // The task keeps its turn while it awaits. Without that, two of these deposits would be lost.
    await sleep(amount);
    balance = before + amount;
    console.log(`Deposited ${amount}`);
  });
}
console.log('Posted three deposits');

// A handle can be awaited for the task's result.
console.log(`The balance is ${await account.postTask(() => balance)}`);
