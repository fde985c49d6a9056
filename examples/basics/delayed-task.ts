// A delayed task joins its sequence when it is due. Until then it blocks nothing, and can be cancelled.
import { createTaskRunner, type TaskHandle } from 'taskloom';

const editor = createTaskRunner({ name: 'editor' });
let pendingSave: TaskHandle<void> | undefined;

// Cancelling the last one before posting the next is a debounce.
function onInput(text: string): void {
  pendingSave?.cancel();
  pendingSave = editor.postDelayedTask(() => console.log(`Saved "${text}"`), 200);
  editor.postTask(() => console.log(`Showing "${text}"`));
}

for (const text of ['H', 'Hi', 'Hi!']) onInput(text);

// Nothing needs awaiting or shutting down: the process lives until the save has run, and then exits.
